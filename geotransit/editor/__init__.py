"""The editor in the browser: its server, and the scenarios that it keeps."""
