"""Sends items to Stowage and prints the first estimate that covers them.

    pip install -r requirements.txt
    python client.py [STREAM]
"""

import json
import os
import sys
import time
import uuid

from confluent_kafka import Consumer, KafkaException, Producer

BROKERS = os.environ.get("STOWAGE_KAFKA_BROKERS", "localhost:9092")
ITEMS = os.environ.get("STOWAGE_KAFKA_TOPICS_ITEMS", "stowage.items")
ESTIMATES = os.environ.get("STOWAGE_KAFKA_TOPICS_ESTIMATES", "stowage.estimates")
TIMEOUT_SECONDS = 60


def send(stream, values):
    """Returns the last message, which knows its partition and offset."""
    # Without idempotence, a retry can write a record twice.
    producer = Producer({"bootstrap.servers": BROKERS, "enable.idempotence": True})
    delivered = []

    def on_delivery(error, message):
        if error:
            raise KafkaException(error)
        delivered.append(message)

    for value in values:
        producer.produce(ITEMS, key=stream, value=json.dumps(value), on_delivery=on_delivery)
    if producer.flush(TIMEOUT_SECONDS):
        sys.exit(f"could not send to {BROKERS}")
    return delivered[-1]


def estimate_after(stream, last):
    consumer = Consumer({
        "bootstrap.servers": BROKERS,
        "group.id": f"example-{uuid.uuid4()}",  # a group of its own reads every partition
        "auto.offset.reset": "earliest",
        "enable.auto.commit": False,
    })
    consumer.subscribe([ESTIMATES])
    deadline = time.monotonic() + TIMEOUT_SECONDS
    try:
        while time.monotonic() < deadline:
            message = consumer.poll(1)
            if message is None:
                continue
            if message.error():
                raise KafkaException(message.error())
            if message.key() != f"items/{stream}".encode() or message.value() is None:  # None: it was reset
                continue
            estimate = json.loads(message.value())
            if estimate["offsets"].get(str(last.partition()), 0) > last.offset():
                return estimate
    finally:
        consumer.close()
    sys.exit("no estimate came; is a worker running?")


def main():
    stream = sys.argv[1] if len(sys.argv) > 1 else "example-python"
    last = send(stream, [{"size": 0.5}, {"size": 0.6, "count": 100}, {"sizes": [0.4, 0.3, 0.2]}])
    estimate = estimate_after(stream, last)
    print("{items} items need from {lower_bound} to {estimate} bins".format(**estimate))


if __name__ == "__main__":
    main()
