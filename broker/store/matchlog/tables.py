"""The match log's tables, which format 2 of the store adds."""

from broker.store.database import Database


def create(database: Database) -> None:
    text, time = f"{database.key_type} NOT NULL", "DOUBLE PRECISION NOT NULL"
    for statement in (
        f"""CREATE TABLE xfilter_log (
            queue {text}, owner {text}, id BIGINT NOT NULL, name {text},
            time {time}, expires {time}, error TEXT, message {database.bytes_type} NOT NULL,
            PRIMARY KEY (queue, owner, id)
        )""",
        "CREATE INDEX xfilter_log_names ON xfilter_log (queue, owner, name, id)",
        "CREATE INDEX xfilter_log_expiry ON xfilter_log (expires)",
        f"CREATE TABLE xfilter_log_ids (owner {text} PRIMARY KEY, last_id BIGINT NOT NULL)",
        f"""CREATE TABLE xfilter_queues (
            queue {text}, owner {text}, entries BIGINT NOT NULL, bytes BIGINT NOT NULL,
            dropped BIGINT NOT NULL, highest_dropped BIGINT NOT NULL,
            PRIMARY KEY (queue, owner)
        )""",
        f"""CREATE TABLE xfilter_erasures (
            owner {text}, name {text}, last_id BIGINT NOT NULL,
            PRIMARY KEY (owner, name)
        )""",
        f"CREATE TABLE xfilter_links (owner {text}, name {text}, secret {text}, PRIMARY KEY (owner, name))",
        f"""CREATE TABLE xfilter_lanes (
            webhook {text}, owner {text}, name {text}, due {time}, failures INTEGER NOT NULL, error TEXT,
            PRIMARY KEY (webhook, owner, name)
        )""",
        "CREATE INDEX xfilter_lanes_due ON xfilter_lanes (webhook, due)",
        f"""CREATE TABLE xfilter_senders (
            webhook {text} PRIMARY KEY, worker {text}, lease_end {time}, pause_end {time}
        )""",
    ):
        database.run(statement)
