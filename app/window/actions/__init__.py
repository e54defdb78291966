"""Menus, file dialogs and exports."""
