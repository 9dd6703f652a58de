"""Apache Kafka's own broker, as one KRaft node on loopback. `make kafka` fetches its jars."""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from loadgen.errors import Failed, Unavailable
from loadgen.load.processes import Server, free_address, listening

JARS = Path(sys.prefix, "kafka")
_SETTINGS = """\
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@{controller}
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://{plain},CONTROLLER://{controller},SASL_PLAINTEXT://{sasl}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT
sasl.enabled.mechanisms=PLAIN
listener.name.sasl_plaintext.plain.sasl.jaas.config=\
org.apache.kafka.common.security.plain.PlainLoginModule required user_{user}="{password}";
log.dirs={folder}/log
log.cleaner.dedupe.buffer.size=4194304
auto.create.topics.enable=false
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=250
broker.session.timeout.ms=2000
"""


class KafkaServer:
    LOGIN = "xfilter", "only-on-loopback"
    """For `sasl_address`."""

    def __init__(self, folder: Path, *, short_lived: bool = False) -> None:
        """A `short_lived` one starts with half the work, and never reaches full speed."""
        if not (shutil.which("java") and any(JARS.glob("kafka_*.jar"))):
            raise Unavailable("Kafka's broker needs Java, and the jars that `make kafka` fetches with Maven")
        self._folder = folder
        self._java = ["java", "-Xmx768m", "-XX:+UseSerialGC", "-cp", f"{JARS}/*"]
        self._java += ["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", *["-XX:TieredStopAtLevel=1"] * short_lived]
        self.address, self.sasl_address = free_address(), free_address()
        self._settings = folder / "kafka.properties"
        user, password = self.LOGIN
        ends = {"plain": self.address, "sasl": self.sasl_address, "controller": free_address()}
        endpoints = {name: address.endpoint for name, address in ends.items()}
        self._settings.write_text(_SETTINGS.format(folder=folder, user=user, password=password, **endpoints))
        formatting = ["kafka.tools.StorageTool", "format", "-t", "xfilter0xfilter0xfiltA", "-c", str(self._settings)]
        if (done := subprocess.run([*self._java, *formatting], capture_output=True, text=True)).returncode:
            raise Failed(f"Kafka's folder could not be made: {(done.stdout + done.stderr).strip()[-1000:]}")

    @contextlib.contextmanager
    def running(self) -> Iterator[Server]:
        """It may be run again, with what it has stored."""
        command: list[str | Path] = [*self._java, "kafka.Kafka", self._settings]
        with listening("Kafka", command, self.address, self._folder / "kafka.log") as server:
            yield server
