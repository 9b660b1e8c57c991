"""What surrounds the pages: commands, the header, files and notices."""
