"""COVID-19 severity, NEWS2 and guided blood pressure seen together: their history, panels and demo data."""
