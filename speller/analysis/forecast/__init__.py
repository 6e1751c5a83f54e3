"""How fast recorded people would type: free spelling in closed loop on their recorded EEG. See docs/forecast.md."""
