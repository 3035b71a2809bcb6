"""A fitted model as text, SQL, Prolog or a dbt model."""
