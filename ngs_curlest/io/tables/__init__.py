"""Reading B-H tables from files. Whatever has two readings is refused."""
