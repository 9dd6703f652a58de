"""An MQTT 3.1.1 and 5 client that acknowledges when told to, heeds the broker's verdicts, and works by the batch.

packets, websocket    bytes, with no I/O
connection            one socket
link                  a connection that comes back
inbox, outbox         messages kept until they are acknowledged
"""
