"""The rules of a numeric label, which have no probability and are neither right nor wrong."""

from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    for column in ("probability", "correct", "held_out_correct"):
        op.alter_column("rule", column, nullable=True, schema="foild_store")
