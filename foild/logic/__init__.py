"""The terms that everything else shares: columns, joins, targets, evidence and thresholds. No I/O."""
