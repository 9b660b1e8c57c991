"""The tables as they stand today. To change one, add a migration and raise `REVISION`."""

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

REVISION = "0004"
VERSION_TABLE = "saddlepoint_version"  # Alembic's; its name is also what marks a file as ours

metadata = MetaData()

# Small rows alone, so that listing thousands of runs reads no model and no result.
runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("created", DateTime, nullable=False),  # UTC
    Column("title", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("objective", Double),
    Column("method", Text),
    Column("seconds", Double, nullable=False),
    Column("name", Text, nullable=False, server_default=""),
    Column("tags", Text, nullable=False, server_default=""),  # parted by commas
    Column("notes", Text, nullable=False, server_default=""),
    Column("experiment", Text, nullable=False, server_default=""),
    Column("starred", Boolean, nullable=False, server_default="0"),
    Column("deleted", DateTime),  # when it went into the bin
    Column("interrupted", Boolean, nullable=False, server_default="0"),
    Column("ticket", Text),  # of the note that was kept while it was solved
    Index("runs_by_time", "created"),  # finds a shared run that is here already
    sqlite_autoincrement=True,  # an id is never given out twice
)

contents = Table(
    "run_contents",
    metadata,
    Column("run_id", Integer, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("method", Text),  # as asked for; `runs.method` is the one that ran
    Column("options", JSON, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("fixes", JSON, nullable=False),
    Column("versions", JSON, nullable=False),
    Column("result", LargeBinary, nullable=False),
)

# A data file is kept once, however many runs read it.
files = Table(
    "files",
    metadata,
    Column("digest", Text, primary_key=True),  # SHA-256
    Column("content", LargeBinary, nullable=False),
)

run_files = Table(
    "run_files",
    metadata,
    Column("run_id", Integer, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("digest", Text, ForeignKey("files.digest"), nullable=False),
)

# A stress test or a sweep is kept once, however many runs show it.
studies = Table(
    "studies",
    metadata,
    Column("key", Text, primary_key=True),
    Column("subject", Text, nullable=False),  # the digest of the model, or of the plan
    Column("created", DateTime, nullable=False),  # UTC
    Column("content", LargeBinary, nullable=False),
    Index("studies_by_subject", "subject"),
)

run_studies = Table(
    "run_studies",
    metadata,
    Column("run_id", Integer, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
    Column("key", Text, ForeignKey("studies.key"), primary_key=True),
    Column("place", Integer),  # in the sweep's grid, if the run is one of its points
    Index("runs_by_study", "key"),
)
