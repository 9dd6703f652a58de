"""Turn folders into feeds: notice files, wait until each is finished, and publish its documents once."""
