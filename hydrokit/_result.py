"""What every result shares: a short table as its display."""

from html import escape


class Summary:
    """Shows `_rows` as text in a terminal and as a table in a notebook."""

    _title = ""

    def _rows(self) -> list[tuple[str, str, str]]:
        """Return the quantity, its rounded value and its unit, for each line."""
        raise NotImplementedError

    def _caption(self) -> str:
        stand_in = getattr(self, "data", None) == "stand-in"
        return self._title + (" (on stand-in data)" if stand_in else "")

    def __repr__(self) -> str:
        rows = self._rows()
        left, right = (max(len(row[i]) for row in rows) for i in (0, 1))
        lines = (f"  {name:<{left}}  {value:>{right}} {unit}".rstrip() for name, value, unit in rows)
        return "\n".join([self._caption(), *lines])

    def _repr_html_(self) -> str:
        text = '<td style="text-align:left">{}</td>'
        figure = '<td style="text-align:right">{}</td>'
        body = "".join(
            "<tr>" + (text + figure + text).format(*map(escape, row)) + "</tr>" for row in self._rows()
        )
        head = f'<tr><th colspan="3" style="text-align:left">{escape(self._caption())}</th></tr>'
        return f'<table class="dataframe tex2jax_ignore"><thead>{head}</thead><tbody>{body}</tbody></table>'


def rounded(value: float, digits: int = 0) -> str:
    """Format a figure with thousands separators, and never as minus zero."""
    return f"{value:z,.{digits}f}"
