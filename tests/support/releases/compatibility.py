"""What in one version's promises would break a program that was written for another's.

A request, command line or setting that was valid must stay valid and keep its meaning. An answer or a
webhook's body must keep every field, with no new type. New routes, commands, optional inputs, fields, choices
and metrics break nothing.
"""

from functools import partial

from app.api.openapi import standard_bounds

UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")


def breaking_changes(old, new):
    """One sentence for each change that breaks a promise of `old`."""
    standard_bounds(old["api"])  # 0.1.0 enforced these bounds, under other names
    schemas = Schemas(old["api"], new["api"])
    comparisons = {
        "routes": partial(_operation_changes, schemas=schemas),
        "commands": partial(schemas.changes, where="takes", sent=True),
        "settings": partial(schemas.changes, where="value", sent=True),
        "webhooks": partial(schemas.changes, where="body", sent=False),
        "metrics": _metric_changes,
        "migrations": lambda before, after: ["was edited"] if before != after else [],
    }
    old, new = (promises | {"routes": routes_of(promises["api"])} for promises in (old, new))
    return [
        f"{name} {change}"
        for kind, compare in comparisons.items()
        for name, before in old[kind].items()
        for change in (compare(before, new[kind][name]) if name in new[kind] else ["is gone"])
    ]


def routes_of(document):
    return {
        f"{method.upper()} {path}": operation
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


def _metric_changes(before, after):
    if before["type"] != after["type"]:
        yield f"is now a {after['type']}"
    if before["labels"].keys() != after["labels"].keys():  # a new one splits the series that a query reads
        yield f"now has the labels {sorted(after['labels'])}"
    for label, values in before["labels"].items():
        yield from (
            f"lost {label}={each}" for each in values if each not in after["labels"].get(label, values)
        )


def _operation_changes(before, after, schemas):
    if before.get("operationId") != after.get("operationId"):
        yield "has another operationId"
    if "x-roles" in after and not set(before.get("x-roles", ["anybody"])) <= set(after["x-roles"]):
        yield "admits fewer roles"
    yield from schemas.changes(_parameters(before), _parameters(after), "parameters", sent=True)

    old_body, new_body = before.get("requestBody", {}), after.get("requestBody", {})
    if new_body.get("required") and not old_body.get("required"):
        yield "now needs a body"
    yield from _content_changes(old_body, new_body, schemas, "body", sent=True)

    for status, response in before["responses"].items():
        if status in after["responses"]:
            yield from _content_changes(response, after["responses"][status], schemas, status, sent=False)
        elif status.startswith("2"):
            yield f"no longer answers {status}"


def _parameters(operation):
    """The parameters as the fields of one object."""
    named = {f"{row['in']}:{row['name']}": row for row in operation.get("parameters", [])}
    return {
        "type": "object",
        "properties": {name: row.get("schema", {}) for name, row in named.items()},
        "required": [name for name, row in named.items() if row.get("required")],
    }


def _content_changes(before, after, schemas, where, *, sent):
    for media_type, old in before.get("content", {}).items():
        new = after.get("content", {}).get(media_type)
        if new is None:
            yield f"{where}: {media_type} is gone"
        else:
            yield from schemas.changes(old.get("schema", {}), new.get("schema", {}), where, sent=sent)


class Schemas:
    """Compares the JSON schemas of two documents. `sent` says that the client sends the value."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def changes(self, before, after, where, *, sent, within=()):
        if "$ref" in before and before["$ref"] in within:  # a schema that holds itself
            return
        if sent and "default" in before and before["default"] != after.get("default"):
            yield f"{where}: the default changed"
        if before.get("x-variable") not in (None, after.get("x-variable")):
            yield f"{where}: no longer reads {before['x-variable']}"
        olds, news = list(_branches(self.old, before)), list(_branches(self.new, after))
        within = (*within, before.get("$ref"))

        def compare(old, new):
            return list(self._branch_changes(old, new, where, sent, within))

        for old in olds:
            # An answer may stop being null or of some type, but its objects must keep their fields.
            outcomes = [
                compare(old, new) for new in news if _fits(old, new) or (not sent and _fits(new, old))
            ]
            if outcomes:
                yield from min(outcomes, key=len)
            elif sent:
                yield f"{where}: no longer takes {old.get('type', 'anything')}"
        for new in [] if sent else news:
            if not any(_fits(new, old) for old in olds):
                yield f"{where}: may now be {new.get('type', 'anything')}"

    def _branch_changes(self, old, new, where, sent, within):
        if _choices(new) is not None and (sent or _choices(old) is not None):
            lost = [choice for choice in _choices(old) or ["any value"] if choice not in _choices(new)]
            yield from (f"{where}: {choice!r} is no longer a choice" for choice in lost)
        if sent:
            yield from (f"{where}: {rule} is stricter" for rule in _stricter_rules(old, new))

        was_required, is_required = set(old.get("required", [])), set(new.get("required", []))
        for name in sorted(is_required - was_required if sent else was_required - is_required):
            yield f"{where}.{name}: is now {'required' if sent else 'optional'}"
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.changes(
                    field, new["properties"][name], f"{where}.{name}", sent=sent, within=within
                )
            else:
                yield f"{where}.{name}: is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key, {}), dict):
                yield from self.changes(old[key], new.get(key, {}), f"{where}[]", sent=sent, within=within)


def _branches(document, schema):
    """The alternatives of a schema, with references followed."""
    if "$ref" in schema:
        yield from _branches(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    elif alternatives := schema.get("anyOf") or schema.get("oneOf"):
        for alternative in alternatives:
            yield from _branches(document, alternative)
    else:
        yield schema


def _fits(narrow, wide):
    kinds = (narrow.get("type"), wide.get("type"))
    return kinds[1] is None or kinds[0] == kinds[1] or kinds == ("integer", "number")


def _choices(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _stricter_rules(old, new):
    yield from (rule for rule in UPPER_BOUNDS if rule in new and new[rule] < old.get(rule, float("inf")))
    yield from (rule for rule in LOWER_BOUNDS if rule in new and new[rule] > old.get(rule, -float("inf")))
    yield from (rule for rule in ("pattern", "format") if rule in new and new[rule] != old.get(rule))
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        yield "additionalProperties"
