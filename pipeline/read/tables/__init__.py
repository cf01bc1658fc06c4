"""Tables of text, spreadsheets and Parquet files, as named columns."""
