"""Sentences that result files hold in English, and that a report may show in another language."""


def phrase(template: str, /, **values: object) -> str:
    """The template with its values put in. The call marks the template, a literal, for the catalogues."""
    return template.format(**values)
