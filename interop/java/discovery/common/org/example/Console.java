package org.example;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;

/** Reads lines of "ID KEY=VALUE...", calls the Greeter that the settings describe, and prints who answered. */
final class Console {
    private static final int CALLS = 100;

    static void serve(Function<Map<String, String>, Greeter> refer) throws IOException {
        Map<Map<String, String>, Greeter> references = new HashMap<>();
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        System.out.println("READY");
        for (String line; (line = input.readLine()) != null; ) {
            String[] words = line.split(" ");
            Map<String, String> settings = new HashMap<>();
            for (int i = 1; i < words.length; i++) settings.put(words[i].split("=")[0], words[i].split("=")[1]);
            Set<String> names = new TreeSet<>();
            try {
                Greeter greeter = references.computeIfAbsent(settings, given -> refer.apply(new HashMap<>(given)));
                for (int i = 0; i < CALLS; i++) names.add(greeter.sayHello("Ada"));
            } catch (RuntimeException error) {
                names.add("failed: " + error.toString().replaceAll("[,\\s]+", " "));
            }
            System.out.println("ANSWER " + words[0] + " " + String.join(",", names));
        }
        System.exit(0);
    }
}
