"""The languages of reports and figures. Each but English is one gettext catalogue in this folder."""
