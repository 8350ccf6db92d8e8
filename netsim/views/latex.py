"""Plain text as LaTeX, for tables and for figures under `text.usetex`."""

import unicodedata


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"\\{name.title() if letter.isupper() else name}"


# pdfLaTeX stops at these, and they are usual in the names of parameters.
_MATHS = {letter: _greek(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
_MATHS |= {"∇": r"\nabla", "∞": r"\infty", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "√": r"\surd", "−": "-"}
_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "…": r"\dots{}",
        # At the start of a row, these would be read as arguments of the command before.
        **{sign: f"{{{sign}}}" for sign in "[]*"},
        **{sign: rf"\ensuremath{{{command}}}" for sign, command in _MATHS.items()},
    }
)


def escape(text: str) -> str:
    """On one line, since a blank one would end a paragraph. Two hyphens are kept from becoming a dash."""
    return " ".join(text.split()).translate(_ESCAPES).replace("--", "-{}-")
