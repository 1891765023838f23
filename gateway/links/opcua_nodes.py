"""OPC UA node ids, as a config writes them."""

from asyncua import ua

from gateway.errors import InputError, quoted


def node_id(text: str, key: str) -> ua.NodeId:
    try:
        node = ua.NodeId.from_string(text)
    except (ua.uaerrors.UaError, ValueError):
        raise InputError(f"{key}: {quoted(text)} is not an OPC UA node id, such as 'ns=2;s=Spindle.Speed'") from None
    if isinstance(node, ua.ExpandedNodeId):
        raise InputError(f"{key}: give the namespace by its index, as in 'ns=2;s=Spindle.Speed'")
    return node
