package org.example.ops;

import java.io.Serializable;
import java.math.BigDecimal;

public class Parcel implements Serializable {
    public String label;
    public BigDecimal price;
}
