"""Reading contact networks and surveys of partner numbers."""

from hivabm.networks.files import read_network
from hivabm.networks.surveys import read_partner_counts

__all__ = ["read_network", "read_partner_counts"]
