package org.example.ops;

import java.util.Map;

public interface Relay {
    /** Passes the text on to the next provider, if there is one. */
    String pass(String text);

    String fail(String message);

    long add(long first, long second);

    String find(int id);

    String find(String name);

    Map<String, Object> describe(Parcel parcel);
}
