"""The MQTT transport: the only code that knows aiomqtt and paho."""
