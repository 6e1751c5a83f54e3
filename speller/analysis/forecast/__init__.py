"""How fast recorded people would type: free spelling in closed loop on unaltered EEG. See docs/forecast.md."""
