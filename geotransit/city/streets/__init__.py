"""The map: streets, who may use them, paths over them, and the land around."""
