"""What decoders share as they run: their protocol, the loop over shots, threads and memory."""
