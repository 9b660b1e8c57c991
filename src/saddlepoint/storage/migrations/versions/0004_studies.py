"""Stress tests and sweeps, and the runs that show them."""

from alembic import op
from sqlalchemy import Column, DateTime, ForeignKey, Integer, LargeBinary, Text

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "studies",
        Column("key", Text, primary_key=True),
        Column("subject", Text, nullable=False),
        Column("created", DateTime, nullable=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_index("studies_by_subject", "studies", ["subject"])
    op.create_table(
        "run_studies",
        Column("run_id", Integer, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
        Column("key", Text, ForeignKey("studies.key"), primary_key=True),
        Column("place", Integer),
    )
    op.create_index("runs_by_study", "run_studies", ["key"])
