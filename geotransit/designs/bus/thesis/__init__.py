"""The method of Rosalia (2017): closed walks, frequencies by LP, and express lines by Karp."""
