"""What an OpenAPI document promises to a client, and what it demands of one, as sets of plain lines."""

from django.utils import translation
from drf_spectacular.generators import SchemaGenerator


def current_schema():
    with translation.override("en"):
        return SchemaGenerator().get_schema(public=True)


def _nodes(document, place, node, depth=0):
    while "$ref" in node:
        node = document["components"]["schemas"][node["$ref"].rpartition("/")[2]]
    yield place, node
    children = [(f"{place}.{name}", child) for name, child in node.get("properties", {}).items()]
    children += [(f"{place}[]", node["items"])] if "items" in node else []
    children += [(place, child) for key in ("allOf", "anyOf", "oneOf") for child in node.get(key, ())]
    for child in children if depth < 8 else ():
        yield from _nodes(document, *child, depth + 1)


def _parts(document):
    """Each operation, each schema in it, and whether the client sends that."""
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            name = f"{method.upper()} {path}"
            parameters = operation.get("parameters", ())
            query = {
                "properties": {one["name"]: one["schema"] for one in parameters},
                "required": [one["name"] for one in parameters if one.get("required")],
            }
            yield name, f"{name} parameters", query, True
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                yield name, f"{name} takes {media}", body["schema"], True
            for status, response in operation["responses"].items():
                for media, body in response.get("content", {}).items() if status.startswith("2") else ():
                    yield name, f"{name} {status} {media}", body.get("schema", {}), False


def promises(document):
    lines = set()
    for _operation, root, schema, sent in _parts(document):
        for place, node in _nodes(document, root, schema):
            lines.add(f"{place} is {node.get('type')}")
            lines.update(f"{place} accepts {value}" for value in node.get("enum", ()) if sent)
            lines.update(f"{place} always has {name}" for name in node.get("required", ()) if not sent)
    return lines


def demands(document):
    return {
        (operation, f"{place} needs {name}")
        for operation, root, schema, sent in _parts(document)
        if sent
        for place, node in _nodes(document, root, schema)
        for name in node.get("required", ())
    }


def breaks(old, new):
    """Why a client written against the old document might fail against the new."""
    known = {operation for operation, *_rest in _parts(old)}
    added = [line for operation, line in demands(new) - demands(old) if operation in known]
    return sorted([*(f"no longer: {line}" for line in promises(old) - promises(new)), *added])
