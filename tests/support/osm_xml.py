"""Small OSM files written by hand, and questions to ask of their networks."""

import math
from xml.sax.saxutils import quoteattr

import tflp_geo as tg

# On the equator a degree is the same length both ways, so tests can place nodes in metres.
DEGREE_M = math.pi * 6_371_009 / 180


def osm_xml(nodes, ways, relations=()):
    """nodes: {id: (east_m, north_m[, tags])}; ways: {id: (refs, tags)}; relations: [(tags, members)].

    A way is residential unless its tags say otherwise. A member is (role, "way" or "node", id).
    """

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items() if v is not None)

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for node, (x, y, *tags) in nodes.items():
        place = f'lat="{y / DEGREE_M:.7f}" lon="{x / DEGREE_M:.7f}"'
        lines.append(f'<node id="{node}" {place}>{tagged(tags[0]) if tags else ""}</node>')
    for way, (refs, tags) in ways.items():
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        lines.append(f'<way id="{way}">{members}{tagged({"highway": "residential", **tags})}</way>')
    for number, (tags, members) in enumerate(relations, 1):
        listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for role, kind, ref in members)
        lines.append(f'<relation id="{number}">{listed}{tagged({"type": "restriction", **tags})}</relation>')
    return "\n".join([*lines, "</osm>"])


def load(folder, nodes, ways, relations=(), **options):
    path = folder / "town.osm"
    path.write_text(osm_xml(nodes, ways, relations), encoding="utf-8")
    return tg.RoadNet.from_file(path, **options)


def by_ends(net, column):
    """{(u, v): value}, for networks without parallel roads."""
    found = dict(zip(zip(net.roads.u, net.roads.v, strict=True), net.roads[column], strict=True))
    assert len(found) == len(net.roads)
    return found


def banned_nodes(net):
    """The banned turns as the nodes that they pass."""
    return {(net.roads.u[turn[0]], *net.roads.v[list(turn)]) for turn in net.banned_turns}
