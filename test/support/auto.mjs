// Deno's --preload takes a file, not a package name.
import 'capture-tags/auto';
