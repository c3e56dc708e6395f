"""Define and delete assets and types, so that the tree has no loop and every tag has one signal."""

from collections.abc import Container, Mapping

from sqlalchemy import Connection

from app.ingest import resolving
from app.ingest.clock_units import reread_downtimes
from app.schemas.definitions.assets import Definition
from app.schemas.definitions.documents import Document
from app.schemas.definitions.listings import Defined
from app.schemas.problems import Conflict, Invalid, pointer_to
from app.store import assets, locks
from app.store.admin import audit
from app.store.assets import changes, tree
from app.store.assets import types as stored_types
from app.store.readings import parked, signals

DEEPEST_TREE = 32


def define(
    connection: Connection,
    documents: Mapping[str, Document],
    *,
    actor: str,
    types: Mapping[str, Document | None] | None = None,
    listed: str | None = None,
) -> Defined:
    """Make these the definitions of assets and `types`, all or none, and let parked rows join the history.

    A type given as None is deleted. `listed` points at the list that the assets were sent in, if they were.
    """
    locks.own_plant(connection)
    pointers = {id: "" if listed is None else f"{listed}/{place}" for place, id in enumerate(documents)}
    # Read first: under new defaults, what an asset stated before may no longer be sound.
    old = assets.get_many(connection, documents)
    retyped, former = _define_types(connection, types or {}, documents, actor, listed=listed is not None)
    named = stored_types.get_many(connection, set(map(resolving.type_of, documents.values())))
    checked = resolving.checked_assets(
        documents, {name: each.stated for name, each in named.items()}, pointers
    )
    changed = {id: each for id, each in checked.items() if id not in old or old[id].stated != each.stated}
    created = changed.keys() - old.keys()
    if changed:
        new = {id: each.definition for id, each in changed.items()}
        were = {id: asset.definition.parent for id, asset in old.items()}
        moved = {id: each.parent for id, each in new.items() if id in created or each.parent != were[id]}
        _check_tree(connection, moved, pointers)
        tags = _checked_tags(connection, new, pointers)
        tree.save(connection, {id: each.stated for id, each in changed.items()}, tags, actor)
        parked.adopt(connection, created, tags, actor)
        parents = [*moved.values(), *(were[id] for id in moved.keys() - created)]
        changes.note(connection, changed.keys() | {parent for parent in parents if parent})
        audit.record(connection, actor, "assets_defined", changed, count=len(changed))
    counts = {"created": len(created), "updated": len(changed) - len(created)}
    extras: dict[str, object] = {"types_changed": retyped} if types else {}
    former |= {id: old[id].definition for id in changed.keys() - created}
    if warnings := reread_downtimes(connection, former):
        extras["warnings"] = warnings
    return Defined.model_validate(counts | {"unchanged": len(documents) - len(changed)} | extras)


def _define_types(
    connection: Connection,
    types: Mapping[str, Document | None],
    restated: Container[str],
    actor: str,
    *,
    listed: bool,
) -> tuple[int, dict[str, Definition]]:
    """Store those that differ. Gives their count, and the definitions that their assets had.

    Those assets are checked, unless they are `restated` too.
    """
    old, count, former = stored_types.get_many(connection, types) if types else {}, 0, {}
    for place, (name, document) in enumerate(types.items()):
        pointer = f"/types/{place}" if listed else ""
        after = None if document is None else resolving.checked_type(name, document, pointer)
        before = old[name].stated if name in old else None
        if after == before:
            continue
        members = assets.of_type(connection, name)
        for asset in members:
            former[asset.id] = asset.definition
            if asset.id not in restated:
                resolving.check_member(asset, after or {})
        if after is None:
            stored_types.delete(connection, name)
        else:
            stored_types.save(connection, name, after, actor)
        ids = [asset.id for asset in members]
        changes.note(connection, ids)
        was, became = (None if each is None else [{"name": name, **each}] for each in (before, after))
        action = "type_defined" if became else "type_deleted"
        audit.record(connection, actor, action, ids, count=len(ids), before=was, after=became)
        count += 1
    return count, former


def delete(connection: Connection, id: str, *, with_history: bool, with_children: bool, actor: str) -> None:
    """Delete an asset. What would go with it must be asked for."""
    locks.own_plant(connection)
    parent = assets.get(connection, id).definition.parent
    doomed = [id, *tree.descendants(connection, [id])]
    readings, events = tree.count_records(connection, doomed)
    unasked = {}
    if len(doomed) > 1 and not with_children:
        unasked["with_children=true"] = f"the assets below it ({len(doomed) - 1:,})"
    if (readings or events) and not with_history:
        unasked["with_history=true"] = f"the history (readings: {readings:,}; events: {events:,})"
    if unasked:
        raise Conflict(
            f"Deleting {id!r} would also delete {' and '.join(unasked.values())}. To do so, add "
            f"?{'&'.join(unasked)}. To retire it and still learn from it, set `retired_at` instead."
        )
    tree.delete(connection, doomed)
    changes.note(connection, [*doomed, parent] if parent else doomed)
    audit.record(connection, actor, "assets_deleted", doomed, count=len(doomed))


def _check_tree(connection: Connection, moved: Mapping[str, str | None], pointers: Mapping[str, str]) -> None:
    """Walk up the tree as it would become, from every asset whose depth can change."""
    if not any(moved.values()):
        return
    below = tree.descendants(connection, moved)
    parents = {**tree.ancestry(connection, {parent for parent in moved.values() if parent}), **below, **moved}
    for id, parent in moved.items():
        if parent is not None and parent not in parents:
            detail = (
                f"The parent of {id!r}, {parent!r}, is not defined. Define it first, or in the same list."
            )
            raise Invalid(detail, pointer=f"{pointers[id]}/parent", missing=[parent])
    for id in (*moved, *below):
        line = [id]
        while (parent := parents[line[-1]]) is not None:
            if parent in line or len(line) == DEEPEST_TREE:
                loop = [*line[line.index(parent) :], parent] if parent in line else []
                culprit = next(each for each in (*loop, *line, *moved) if each in moved)
                fault = f"loop: {' → '.join(loop)}" if loop else f"be over {DEEPEST_TREE} levels deep"
                raise Invalid(
                    f"The tree would {fault}. Choose another parent.", pointer=f"{pointers[culprit]}/parent"
                )
            line.append(parent)


def _checked_tags(
    connection: Connection, changed: Mapping[str, Definition], pointers: Mapping[str, str]
) -> dict[str, tuple[str, str]]:
    """The asset and signal of each tag in these definitions."""
    claims = [
        (tag, (id, name))
        for id, each in changed.items()
        for name, signal in each.signals.items()
        for tag in signal.tags
    ]
    in_use = signals.tag_owners(connection, {tag for tag, _ in claims})
    owners: dict[str, tuple[str, str]] = {}
    for tag, (id, name) in claims:
        elsewhere = tag in in_use and in_use[tag][0] not in changed
        owner = in_use[tag] if elsewhere else owners.setdefault(tag, (id, name))
        if owner != (id, name):
            raise (Conflict if elsewhere else Invalid)(
                f"The tag {tag!r} already belongs to {owner[0]}/{owner[1]}. A tag can name only one signal.",
                pointer=pointers[id] + pointer_to(("signals", name, "tags")),
            )
    return owners
