"""Looking ahead: the forecast, the search for a cheaper recipe, and a shared boiler."""
