"""The database: connections, migrations, runs, typed reads and writes, export."""
