"""What all compiled code shares: compiling, outward rounding and exact decisions."""
