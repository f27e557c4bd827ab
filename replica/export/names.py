"""What the observables are called in text and in LaTeX. The LaTeX names are the paper's."""


def mean_name(quantity: str, order: object) -> tuple[str, str]:
    """The mean purity ("loe", "ose") or correlator ("otoc")."""
    text, letter = {
        "loe": ("LOE purity", "E_A"),
        "ose": ("OSE purity", "M"),
        "otoc": ("OTOC", r"\mathrm{OTOC}"),
    }[quantity]
    return text, rf"\overline{{{letter}^{{({order})}}}}"


def entropy_name(quantity: str, alpha: int) -> tuple[str, str]:
    """The annealed entropy, in bits."""
    name = quantity.upper()
    return f"annealed {name} in bits", rf"\overline{{\mathrm{{{name}}}}}^{{({alpha})}}"
