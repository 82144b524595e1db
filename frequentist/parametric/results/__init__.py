"""What a fit returns: estimates, forecasts, warnings and figures."""
