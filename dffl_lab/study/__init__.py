"""The experiments of Kia, Ghodsypour and Davoudpour (2017), run again, and a verdict on each of their claims."""
