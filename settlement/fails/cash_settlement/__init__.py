"""The cash settlement, or LEE (articles 376.01 to 376.05 and norm CCV-CR-NO-SC-01/22)."""
