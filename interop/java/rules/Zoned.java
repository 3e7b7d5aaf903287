package rules;

/** Both methods answer with the provider's name. */
public interface Zoned {
  String find(String key);

  String hashed(String key);
}
