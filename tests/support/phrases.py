"""Every English phrase that the source shows to a reader."""

import ast
import re
from pathlib import Path

from jinja2 import nodes

import jiban
from jiban.language.headings import column_words
from jiban.language.matching import is_prose
from jiban.presentation import chapters, pages
from jiban.report.listings import LISTINGS
from jiban.report.pages import templates

ROOT = Path(jiban.__file__).parent
# SQL, and Matplotlib's names for places.
_NOT_SHOWN = re.compile(
    r"\s*(select|with) |(outside )?(upper|lower|center|right) \w+$|\w+ (points|fraction)$"
)


def _modules():
    return [(path, ast.parse(path.read_text("utf-8"))) for path in sorted(ROOT.rglob("*.py"))]


def _choices(node):
    """The texts of `"a"` and of `"a" if x else "b"`, in Python's tree or Jinja's."""
    if isinstance(node, ast.IfExp):
        return _choices(node.body) | _choices(node.orelse)
    if isinstance(node, nodes.CondExpr):
        return _choices(node.expr1) | _choices(node.expr2)
    return {node.value} if isinstance(node, ast.Constant | nodes.Const) else set()


def said():
    """What is given to `say` in so many words."""
    found = set()
    for _, tree in _modules():
        if any(getattr(n, "module", "") == "jiban.language.phrases" for n in ast.walk(tree)):
            for call in ast.walk(tree):
                if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "say":
                    found |= _choices(call.args[0])
    for tree in _templates():
        for call in tree.find_all(nodes.Call):
            if getattr(call.node, "name", "") == "say":
                found |= _choices(call.args[0])
    return found


def _templates():
    environment = templates()
    for name in environment.list_templates(["html"]):
        yield environment.parse(environment.loader.get_source(environment, name)[0])


def written_in_templates():
    """Prose that stands in a template without `say`."""
    for tree in _templates():
        data = "".join(node.data for node in tree.find_all(nodes.TemplateData))
        data = re.sub(r"(?s)<(pre|code|script|style)\b.*?</\1>", "", data)
        yield from filter(is_prose, re.split(r"<[^>]*>", data))


def declared():
    """Titles, methods, captions, hints and headings."""
    found = {listing.title for listing in LISTINGS.values()} | set(column_words().values())
    for chapter in chapters().values():
        found |= {chapter.title, chapter.method, *(f.caption for f in chapter.figures.values())}
    for page in pages().values():
        found |= {page.title, page.hint, *(f.caption for f in page.figures.values())}
    return found - {""}


def drawn():
    """The prose of the modules that draw, with 1 for each value that is put into it."""
    for path, tree in _modules():
        if not (path.parent.name == "plotting" or re.search("figure|overlays", path.name)):
            continue
        if path.parent.name == "web":
            continue
        passed = set()
        for node in ast.walk(tree):
            is_said = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "say"
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            if is_said or is_docstring:
                passed |= set(ast.walk(node))
            if node in passed or not isinstance(node, ast.JoinedStr | ast.Constant):
                continue
            passed |= set(ast.walk(node))
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "1" for p in parts)
            if is_prose(text) and not _NOT_SHOWN.match(text):
                yield text
