"""Getting messages through a broker that may drop them, and never says so.

MQTT 3.1.1 has no way to refuse a message. A broker either acknowledges one that it drops, or closes the
connection (3.3.5). The `Courier` finds out the first, and the `Channel` the second.
"""

from treadle.mqtt.delivery.channel import Channel
from treadle.mqtt.delivery.client import Client, Message
from treadle.mqtt.delivery.courier import Courier
from treadle.mqtt.delivery.limits import Limits

__all__ = ["Channel", "Client", "Courier", "Limits", "Message"]
