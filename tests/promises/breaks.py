"""Which differences between two records of the interface would break a user's program."""

import ast
import math

_WIDER = {
    "int": {"float"},
    "list": {"Sequence", "Collection", "Iterable"},
    "tuple": {"Sequence", "Collection", "Iterable"},
    "Sequence": {"Collection", "Iterable"},
    "dict": {"Mapping"},
    "Path": {"PathLike"},
}
_SQL_WIDENINGS = (("tinyint", "smallint", "integer", "bigint", "hugeint"), ("float", "double"))


def breaks(promised, today):
    """One line for each broken promise."""
    found = []
    for name, members in promised.items():
        if name not in today:
            found.append(f"{name} is gone")
            continue
        for member, facts in today[name].items():
            if facts.get("required") and not members.get(member, {}).get("required"):
                found.append(f"{name}: {member} is newly required")
        for member, was in members.items():
            if (now := today[name].get(member)) is None:
                found.append(f"{name}: {member} is gone")
            else:
                found += [
                    f"{name}: {fact} of {member} was {was.get(fact)!r}, and is {now.get(fact)!r}"
                    for fact in _broken_facts(was, now)
                ]
    return found


def _broken_facts(was, now):
    keeps = {
        "type": lambda old, new: _accepts(_parse(new), _parse(old)),
        "returns": lambda old, new: old == "None" or _accepts(_parse(old), _parse(new)),
        "sql": lambda old, new: (
            old == new or any(old in w and new in w[w.index(old) :] for w in _SQL_WIDENINGS)
        ),
        "default": _same_default,
        "position": lambda old, new: old == new,
        "sha256": lambda old, new: old == new,
    }
    for fact, kept in keeps.items():
        if fact in was and not (fact in now and kept(was[fact], now[fact])):
            yield fact
    if now.get("min", -math.inf) > was.get("min", -math.inf):
        yield "min"
    if now.get("max", math.inf) < was.get("max", math.inf):
        yield "max"
    if now.get("positional_only") and not was.get("positional_only"):
        yield "positional_only"


def _same_default(old, new):
    """A default that is a dataclass may gain fields."""
    if old and isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and _same_default(value, new[key]) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same_default, old, new))
    return old == new


def _parse(text):
    return _alternatives(ast.parse(text, mode="eval").body)


def _alternatives(node):
    """A type as the members of its union, each a name and the types in its brackets."""
    if isinstance(node, ast.BinOp):
        return _alternatives(node.left) + _alternatives(node.right)
    if not isinstance(node, ast.Subscript):
        return [(ast.unparse(node), [])]
    name = ast.unparse(node.value)
    items = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
    inner = [_alternatives(item) for item in items if ast.unparse(item) != "..."]
    if name in ("Literal", "Union", "Optional"):
        return [member for item in inner for member in item] + [("None", [])] * (name == "Optional")
    return [(name, inner)]


def _accepts(wide, narrow):
    """Whether every value of the narrow type is one of the wide type."""
    return all(any(_accepts_member(w, n) for w in wide) for n in narrow)


def _accepts_member(wide, narrow):
    (wide_name, wide_items), (name, items) = wide, narrow
    if wide_name in ("Any", "object") or (wide_name == "str" and name.startswith("'")):
        return True
    if wide_name != name and wide_name not in _WIDER.get(name, ()):
        return False
    return all(map(_accepts, wide_items, items))
