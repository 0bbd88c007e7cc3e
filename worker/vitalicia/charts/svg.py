"""SVG elements as text."""

from html import escape

INK, MUTED, GRID = "#1f2933", "#59636e", "#e4e7eb"
FONT_SIZE = 12
_NO_BREAK = "\N{NO-BREAK SPACE}"  # keeps a Spanish percentage on one line
# No font is at hand to measure, so room is left by a generous average.
CHARACTER_WIDTH = 0.58 * FONT_SIZE


def element(tag: str, *children: str, **attributes: str | float) -> str:
    """An SVG element around the markup `children`. An attribute's underscores become hyphens."""
    pairs = "".join(
        f' {name.replace("_", "-")}="{plain(value) if isinstance(value, str) else number(value)}"'
        for name, value in attributes.items()
    )
    return f"<{tag}{pairs}>{''.join(children)}</{tag}>" if children else f"<{tag}{pairs}/>"


def document(title: str, width: float, height: float, *children: str) -> str:
    return element(
        "svg",
        element("title", plain(title)),
        element("rect", width="100%", height="100%", fill="white"),
        *children,
        xmlns="http://www.w3.org/2000/svg",
        role="img",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        font_family="system-ui, Helvetica, Arial, sans-serif",
        font_size=FONT_SIZE,
        fill=INK,
    )


def text(content: str, x: float, y: float, **attributes: str | float) -> str:
    return element("text", plain(content), x=x, y=y, **attributes)


def plain(content: str) -> str:
    """Any text, made safe for XML, which has no way to write control characters."""
    if not content.isprintable():
        content = "".join(
            char if char.isprintable() or char == _NO_BREAK else " " for char in content
        )
    return escape(content)


def number(value: float) -> str:
    return f"{round(value, 2):g}"


def width_of(content: str) -> float:
    return len(content) * CHARACTER_WIDTH


def shortened(content: str, room: float) -> str:
    fits = max(2, int(room / CHARACTER_WIDTH))
    return content if len(content) <= fits else content[: fits - 1] + "…"
