"""The scikit-learn estimators: they hold parameters and call the layers below."""
