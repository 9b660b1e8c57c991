"""What a result looks like, with no Qt: shared by the window, the command and reports."""
