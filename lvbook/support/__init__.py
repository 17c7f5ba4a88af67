"""What every layer uses: checked arrays, errors, days, atomic files and the imports of large libraries."""
