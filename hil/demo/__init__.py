"""A made-up survey, played through the real service, UI, sync, engine and reports."""
