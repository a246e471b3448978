"""What MkDocs needs to build pages that are written to be read as plain Markdown in the repository."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

EXAMPLES = Path(__file__).parents[2] / "examples"
LANGUAGES = {".py": "python", ".toml": "toml"}


def on_files(files, config):
    """Add a page that lists the example scripts, since they lie outside docs/."""
    parts = ["# Examples", "These files are in the folder `examples/` of the source, to run and to adapt."]
    for path in sorted(EXAMPLES.iterdir()):
        if path.suffix in LANGUAGES:
            parts += [f"## {path.name}", f"```{LANGUAGES[path.suffix]}\n{path.read_text('utf-8')}```"]
    files.append(File.generated(config, "examples.md", content="\n\n".join(parts)))
    return files


def on_page_markdown(markdown, page, config, files):
    """Point the links into examples/ at that page."""
    to_docs = "../" * page.file.src_uri.count("/")

    def redirect(link):
        anchor = f"#{posixpath.basename(link[1]).replace('.', '')}" if link[1] else ""
        return f"]({to_docs}examples.md{anchor})"

    return re.sub(rf"\]\({re.escape(to_docs + '../')}examples/?([\w.]*)\)", redirect, markdown)


def on_page_content(html, page, config, files):
    """Drop the backslash that GitHub needs before a bar in a table, where MkDocs keeps it in code."""
    return re.sub(r"(?s)<td\b.*?</td>", lambda cell: cell[0].replace("\\|", "|"), html)
