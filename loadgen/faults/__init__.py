"""The fault run: a service under load, while its parts are killed, cut off and starved of disk."""
